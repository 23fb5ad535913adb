-- Turns the terminal's rows of orders and trades into records, once each however often they come.

local clock = require("kvant.clock")
local files = require("kvant.files")
local log = require("kvant.log")
local market = require("kvant.market")
local settings = require("kvant.settings")

local orders = {}

local ACTIVE, WITHDRAWN, SELL, LIMIT, ICEBERG = 0x1, 0x2, 0x4, 0x8, 0x200
-- An order of these kinds of execution, or in this state, is not in the book.
local HELD_EXECUTIONS, HELD_STATUS = { [8] = true, [16] = true }, 8
-- The kinds of trade that are not made in the book: a negotiated one, a placement, a transfer, settlements off the
-- exchange, negotiated repos, technical trades such as the two legs of a spread, and a moved position.
---@type table<integer, boolean>
local OFF_BOOK_KINDS = {}
for _, kind in ipairs({ 2, 3, 4, 5, 7, 9, 13, 14, 15, 16, 18, 19, 20, 21, 22 }) do
    OFF_BOOK_KINDS[kind] = true
end
local LIQUIDITY = { "passive", "active" }
-- Seconds for which an order may say more than its trades and its time of withdrawal bear out.
local PATIENCE = 10
-- Rounds of the main loop for which a trade waits for the repeat that has its fee.
local REPEAT_ROUNDS = 5

---@alias Row table<string, any>

---@class Unsettled
---@field row Row
---@field since integer
---@field seen string? when it came, if it came as it happened

---@type table<string, Unsettled>
local unsettled = {}
---@type table<string, { row: Row, rounds: integer }>
local waiting = {}
---@type table<string, Row>
local icebergs = {}
---@type table<string, integer>
local lots = {}
---@type table<string, Row> orders that are not in the book yet, or whose security the terminal does not know yet
local deferred = {}
---@type table<string, Row> the latest revision of each order that has been written
local revised = {}

--- A number of 19 digits is wrong once it has been a float, as it is in QUIK before 8.5.
---@param number number
---@return string
local function id(number)
    assert(math.type(number) == "integer" or number < 2 ^ 53, settings.messages.old_terminal)
    return ("%d"):format(number)
end

---@param row Row
---@return string
function orders.key(row)
    return files.cell(row.sec_code) .. " " .. id(row.order_num)
end

---@param row Row
---@return string? account the desk's name for it, if it is the desk's
local function account_of(row)
    if settings.accounts[row.client_code] and not settings.accounts[row.account] then
        return files.cell(row.client_code)
    end
    return (settings.accounts[row.account] or settings.accounts["*"]) and files.cell(row.account) or nil
end

---@param row Row
---@return boolean
local function is_derivative(row)
    return row.class_code == settings.futures_class or market.OPTION_CLASSES[row.class_code] == true
end

---@param row Row
---@return integer? pieces none while the terminal does not know the security
local function lot_of(row)
    local name = row.class_code .. " " .. row.sec_code
    if not lots[name] then
        lots[name] = is_derivative(row) and 1 or (getSecurityInfo(row.class_code, row.sec_code) or {}).lot_size
    end
    return lots[name]
end

--- The stock market counts lots, and kvant pieces.
---@param row Row
---@param count number
---@return integer
local function pieces(row, count)
    return math.floor(count * assert(lot_of(row)) + 0.5)
end

---@param row Row
---@param time string
---@param event string
---@param qty integer?
---@param dealt string[]? a trade's number, liquidity, fee and value
local function say(row, time, event, qty, dealt)
    local side = row.flags & SELL ~= 0 and "sell" or "buy"
    -- The bridge writes the end of every order, so none is in doubt for passing midnight.
    local flags = is_derivative(row) and "gtc" or files.cell("gtc board:" .. row.class_code)
    local cells = { time, account_of(row), files.cell(row.sec_code), event, id(row.order_num), side }
    table.move({ files.number(row.price), qty and ("%d"):format(qty) or "" }, 1, 2, 7, cells)
    table.move(dealt or { "", "", "", "" }, 1, 4, 9, cells)
    cells[13] = dealt and OFF_BOOK_KINDS[row.kind] and "negotiated " .. flags or flags
    log.say(table.unpack(cells))
end

--- What the market sees of an order that has so much left.
---@param row Row
---@param left integer
---@return integer
local function shown(row, left)
    return row.flags & ICEBERG ~= 0 and (row.visible or 0) > 0 and math.min(left, pieces(row, row.visible)) or left
end

---@param row Row
---@param time string?
---@return boolean
local function is_ours(row, time)
    return account_of(row) ~= nil and time ~= nil and clock.date(time) > clock.day(-log.DAYS)
end

--- Ends an order that has ended, once its trades are all in. Says whether nothing more is awaited.
---@param key string
---@param row Row
---@return boolean
local function settle(key, row)
    local withdrawn = row.flags & WITHDRAWN ~= 0 and clock.of(row.withdraw_datetime)
    if withdrawn and log.live[key] then
        say(row, withdrawn, "cancel")
    end
    local is_traded = (log.traded[key] or 0) >= pieces(row, row.qty - row.balance)
    return not log.live[key] or (is_traded and row.flags & ACTIVE ~= 0)
end

---@param row Row
---@return boolean
local function is_held(row)
    return HELD_EXECUTIONS[row.exec_type] or row.ext_order_status == HELD_STATUS
end

--- When an order enters the book, which may be later than it was placed.
---@param row Row
---@param placed string
---@return string
local function activation(row, placed)
    local time = math.floor(row.activation_time or 0)
    local due = ("%sT%02d:%02d:%02d.000000"):format(clock.date(placed), time // 10000, time // 100 % 100, time % 100)
    return due > placed and due or placed
end

--- Writes an order's `add`, if it is in the book by now.
---@param row Row
---@param placed string
---@param seen string?
---@return boolean
local function enter(row, placed, seen)
    local key = orders.key(row)
    local from = activation(row, placed)
    if deferred[key] and is_held(deferred[key]) then
        from = seen or clock.text(os.time())
    end
    local withdrawn = row.flags & WITHDRAWN ~= 0 and clock.of(row.withdraw_datetime)
    if withdrawn and (is_held(row) or (from > placed and withdrawn <= from)) then
        deferred[key], log.ended[key] = nil, true
        return false
    end
    if is_held(row) or not lot_of(row) or (from > placed and from > clock.text(os.time() + 1)) then
        deferred[key] = row
        return false
    end
    deferred[key], revised[key] = nil, row
    say(row, from, "add", shown(row, pieces(row, row.qty)))
    return true
end

---@param row Row
---@param seen string? the time now, unless the row is from a table that has been read late
function orders.order(row, seen)
    local placed = clock.of(row.datetime)
    local key = orders.key(row)
    -- An order with no price is no quote. Its trades count all the same.
    local is_market = row.flags & LIMIT == 0 and row.price == 0
    if not (placed and is_ours(row, placed)) or log.ended[key] or is_market then
        return
    end
    icebergs[key] = row.flags & ICEBERG ~= 0 and row or nil
    if not log.live[key] then
        if clock.is_shifted(placed, seen ~= nil and not deferred[key]) or not enter(row, placed, seen) then
            return
        end
    elseif not lot_of(row) then
        deferred[key] = row
        return
    elseif seen and row.flags & ACTIVE ~= 0 then
        local last = revised[key] or { qty = row.qty }
        if (row.revision_number or 0) > (last.revision_number or 0) then
            revised[key] = row
            if log.live[key].price ~= files.number(row.price) or last.qty ~= row.qty then
                say(row, seen, "change", shown(row, pieces(row, row.balance)))
            end
        end
    end
    deferred[key] = nil
    -- A stale state may come after a newer one.
    local known = unsettled[key]
    if known and row.flags & ACTIVE ~= 0 and (known.row.flags & ACTIVE == 0 or known.row.balance <= row.balance) then
        return
    end
    local is_same_end = known and known.row.flags & ACTIVE == 0
    unsettled[key] = { row = row, since = os.time(), seen = is_same_end and known.seen or seen }
end

---@param row Row
---@return number
local function fee_of(row)
    return (row.exchange_comission or 0) + (row.clearing_comission or 0)
end

---@param row Row
local function write_trade(row)
    local key = orders.key(row)
    local time = assert(clock.of(row.datetime))
    local qty = pieces(row, row.qty)
    local liquidity = LIQUIDITY[row.liquidity_indicator]
    local fee = fee_of(row)
    local known = log.trades[key .. " " .. id(row.trade_num)]
    if not known and icebergs[key] and log.live[key] then
        local iceberg = icebergs[key]
        local left = pieces(iceberg, iceberg.qty) - (log.traded[key] or 0) - qty
        say(iceberg, time, "change", shown(iceberg, left) + qty)
    end
    if not known or (liquidity and not known.has_side) or (fee ~= 0 and not known.has_fee) then
        -- A fee of zero on an active trade is one that the broker has not passed on.
        local paid = (fee ~= 0 or liquidity == "passive") and files.number(fee) or ""
        local value = not is_derivative(row) and row.value and files.number(row.value) or ""
        say(row, time, "fill", qty, { id(row.trade_num), liquidity or "", paid, value })
    end
    local busted = clock.of(row.canceled_datetime)
    if busted and not (known and known.busted) then
        say(row, busted, "bust", qty, { id(row.trade_num), "", "", "" })
    end
end

---@param row Row
function orders.trade(row)
    if is_ours(row, clock.of(row.datetime)) then
        local key = orders.key(row) .. " " .. id(row.trade_num)
        local known = waiting[key]
        local is_fuller = not known or fee_of(row) ~= 0 or fee_of(known.row) == 0
        waiting[key] = { row = is_fuller and row or known.row, rounds = known and known.rounds or 0 }
    end
end

--- The order has less left than its trades show, or was withdrawn at a time that is not given.
---@param key string
---@param order Unsettled
---@param now string
local function give_up(key, order, now)
    local row = order.row
    local logged = log.live[key]
    local is_traded = (log.traded[key] or 0) >= pieces(row, row.qty - row.balance)
    local time = order.seen or now
    if not (is_traded and order.seen) then
        log.say(logged.time, logged.account, "", "gap")
        log.say(time, logged.account, "", "resume")
    end
    if row.flags & ACTIVE == 0 then
        say(row, time, "cancel")
    elseif logged.left > pieces(row, row.balance) then
        say(row, time, "change", pieces(row, row.balance))
    end
end

--- Writes the trades that have waited long enough, and the ends of orders. With `hurry`, nothing waits.
---@param now string
---@param hurry boolean?
function orders.tend(now, hurry)
    for _, row in pairs(deferred) do
        orders.order(row, nil)
    end
    local due = {}
    for key, trade in pairs(waiting) do
        trade.rounds = trade.rounds + 1
        local row = trade.row
        local is_whole = fee_of(row) ~= 0 and LIQUIDITY[row.liquidity_indicator]
        if lot_of(row) and (hurry or is_whole or trade.rounds > REPEAT_ROUNDS) then
            due[#due + 1] = row
            waiting[key] = nil
        end
    end
    table.sort(due, function(a, b)
        return a.trade_num < b.trade_num
    end)
    for _, row in ipairs(due) do
        write_trade(row)
    end
    for key, order in pairs(unsettled) do
        if settle(key, order.row) then
            unsettled[key] = nil
            revised[key] = log.live[key] and revised[key]
        elseif os.time() - order.since > PATIENCE then
            give_up(key, order, now)
            unsettled[key] = nil
        end
    end
end

return orders
