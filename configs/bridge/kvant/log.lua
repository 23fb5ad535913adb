-- The order log, and what it already says. All that is remembered can be read back from it.

local clock = require("kvant.clock")
local files = require("kvant.files")

local HEADER = "time,account,symbol,event,order,side,price,qty,trade,liquidity,fee,value,flags"
local TIME, ACCOUNT, SYMBOL, EVENT, ORDER, PRICE, QTY, TRADE, LIQUIDITY, FEE = 1, 2, 3, 4, 5, 7, 8, 9, 10, 11
local COLUMNS = 13
-- Records of one instant go in this order. An iceberg's change stays just before its own fill.
local TURN = { gap = 0, heal = 0, resume = 0, clear = 1, add = 2, change = 4, fill = 4, cancel = 5 }

---@class LoggedOrder
---@field time string
---@field account string
---@field symbol string
---@field number string
---@field price string
---@field left integer

---@class LoggedTrade
---@field has_side boolean
---@field has_fee boolean
---@field busted boolean?

local log = {
    -- The terminal may repeat a row for so many days.
    DAYS = 5,
    ---@type table<string, LoggedOrder> by symbol and number
    live = {},
    ---@type table<string, boolean>
    ended = {},
    ---@type table<string, LoggedTrade>
    trades = {},
    ---@type table<string, integer> what each order's trades add up to
    traded = {},
    ---@type string? the start of the gap that is open
    gap = nil,
    ---@type string? the last heartbeat
    good = nil,
    newest = "",
}

---@type Sink
local sink
---@type string[][]
local batch = {}

---@param key string
---@param left integer
local function leave(key, left)
    log.live[key].left = left
    if left <= 0 then
        log.live[key] = nil
        log.ended[key] = true
    end
end

---@param key string
---@param cells string[]
---@param qty integer
local function remember_fill(key, cells, qty)
    local trade = log.trades[key .. " " .. cells[TRADE]]
    if not trade then
        trade = { has_side = false, has_fee = false }
        log.trades[key .. " " .. cells[TRADE]] = trade
        log.traded[key] = (log.traded[key] or 0) + qty
        if log.live[key] then
            leave(key, log.live[key].left - qty)
        end
    end
    trade.has_side = trade.has_side or cells[LIQUIDITY] ~= ""
    trade.has_fee = trade.has_fee or (tonumber(cells[FEE]) or 0) ~= 0
end

---@param cells string[]
local function remember(cells)
    local time = cells[TIME]
    local event = cells[EVENT]
    local key = cells[SYMBOL] .. " " .. cells[ORDER]
    local qty = math.tointeger(tonumber(cells[QTY])) or 0
    if time > log.newest then
        log.newest = time
    end
    if event == "add" then
        log.live[key] = {
            time = time,
            account = cells[ACCOUNT],
            symbol = cells[SYMBOL],
            number = cells[ORDER],
            price = cells[PRICE],
            left = qty - (log.traded[key] or 0),
        }
        leave(key, log.live[key].left)
    elseif event == "fill" then
        remember_fill(key, cells, qty)
    elseif (event == "cancel" or event == "change") and log.live[key] then
        log.live[key].price = cells[PRICE]
        leave(key, qty)
    elseif event == "bust" and log.trades[key .. " " .. cells[TRADE]] then
        log.trades[key .. " " .. cells[TRADE]].busted = true
    elseif event == "heartbeat" then
        log.good = time
    elseif cells[ACCOUNT] == "" and event ~= "clear" then
        log.gap = event == "gap" and time or nil
    end
end

--- Reads back the last days, and puts an earlier day's file aside.
function log.open()
    log.live, log.ended, log.trades, log.traded, log.newest = {}, {}, {}, {}, ""
    sink = files.sink("orders.csv", HEADER)
    for days = -log.DAYS, 0 do
        files.read(files.path("orders-" .. clock.day(days) .. ".csv"), remember)
    end
    local last = nil
    files.read(sink.path, function(cells)
        remember(cells)
        last = clock.date(log.newest)
    end)
    if last and last < clock.day(0) and files.flush(sink) then
        os.rename(sink.path, files.path("orders-" .. last .. ".csv"))
    end
end

--- Adds a record. Cells that are left out at its end are empty.
---@param ... string
function log.say(...)
    local cells = { ... }
    for column = #cells + 1, COLUMNS do
        cells[column] = ""
    end
    remember(cells)
    batch[#batch + 1] = cells
end

--- Writes the records so far in the order of their times.
---@return boolean
function log.flush()
    local places = {}
    for place, cells in ipairs(batch) do
        places[cells] = ("%s %d %09d"):format(cells[TIME], TURN[cells[EVENT]] or 9, place)
    end
    table.sort(batch, function(a, b)
        return places[a] < places[b]
    end)
    for _, cells in ipairs(batch) do
        sink.waiting[#sink.waiting + 1] = table.concat(cells, ",")
    end
    batch = {}
    return files.flush(sink)
end

return log
