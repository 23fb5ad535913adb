-- The callbacks only queue what they are given. All the work is done in main(), which has a thread of its own.

local clock = require("kvant.clock")
local log = require("kvant.log")
local market = require("kvant.market")
local orders = require("kvant.orders")
local settings = require("kvant.settings")

local ROUND_MS = 50
-- All in seconds. The tables are taken as loaded once their lengths have stood still for LOADED.
local HEARTBEAT, LOADED, MISSING = 2, 3, 60
local MARKS, DISCOVERY, FIRST_MINUTES = 60, 1800, 120

---@type { kind: string, row: Row? }[]
local queue = {}
local stopped = false
-- The tables have been read since the last break, so what comes now is news.
local in_step = false
---@type { orders: integer, trades: integer, since: integer, began: integer, retry: integer }?
local loading = nil
local stepped_at, beaten_at, marked_at, discovered_at = 0, 0, 0, 0
local today = ""
---@type table<string, boolean>
local told = {}

---@param row Row
function OnOrder(row)
    table.sinsert(queue, { kind = "order", row = row })
end

---@param row Row
function OnTrade(row)
    table.sinsert(queue, { kind = "trade", row = row })
end

function OnDisconnected()
    table.sinsert(queue, { kind = "break" })
end

function OnCleanUp()
    table.sinsert(queue, { kind = "break" })
end

function OnStop()
    stopped = true
end

---@param text string
local function tell(text)
    if not told[text] then
        told[text] = true
        message("kvant: " .. text, 3)
    end
end

--- The recorder puts a gap of its own at the last record, and heals it. This one must not start at the same time.
local function open_gap()
    in_step, loading = false, nil
    if log.good and not log.gap then
        log.say(log.good .. "500", "", "", "gap")
    end
end

---@param now string
local function drain(now)
    while queue[1] do
        local news = table.sremove(queue, 1)
        if news.kind == "order" then
            orders.order(news.row, in_step and now or nil)
        elseif news.kind == "trade" then
            orders.trade(news.row)
        else
            open_gap()
        end
    end
end

--- Takes both tables whole, and gives the orders that the log has as live and the terminal does not know.
---@param now string
---@return LoggedOrder[]
local function read_tables(now)
    local known = {}
    for index = 0, getNumberOf("orders") - 1 do
        local row = getItem("orders", index)
        if row then
            known[orders.key(row)] = true
            orders.order(row, nil)
        end
    end
    for index = 0, getNumberOf("trades") - 1 do
        local row = getItem("trades", index)
        if row then
            orders.trade(row)
        end
    end
    orders.tend(now, true)
    local lost = {}
    for key, order in pairs(log.live) do
        lost[#lost + 1] = not known[key] and order or nil
    end
    return lost
end

--- Closes the gap, once the tables have told what happened in it. They tell only of today.
---@param now string
local function catch_up(now)
    local order_count, trade_count = getNumberOf("orders"), getNumberOf("trades")
    loading = loading or { orders = -1, trades = -1, since = os.time(), began = os.time(), retry = os.time() + LOADED }
    local is_long = os.time() - loading.began > MISSING
    if order_count ~= loading.orders or trade_count ~= loading.trades then
        loading.orders, loading.trades, loading.since = order_count, trade_count, os.time()
    end
    local last = order_count > 0 and getItem("orders", order_count - 1)
    local is_current = last and (clock.of(last.datetime) or "") >= clock.text(loading.began)
    -- On a busy desk the tables never stand still, but end with an order of just now.
    if os.time() < loading.retry or (os.time() - loading.since < LOADED and not is_current) then
        return
    end
    local midnight = clock.date(now) .. "T00:00:00.000000"
    local is_todays = log.gap ~= nil and log.gap >= midnight
    local lost = read_tables(now)
    if #lost > 0 and is_todays and not is_long then
        loading.retry = os.time() + LOADED
        return
    end
    if not log.gap then
        log.say(clock.day(-log.DAYS) .. "T00:00:00.000000", "", "", "gap")
    end
    local gap = assert(log.gap)
    for _, order in ipairs(lost) do
        log.say(order.time > gap and order.time or gap, order.account, order.symbol, "cancel", order.number)
    end
    if is_todays and #lost == 0 then
        log.say(gap, "", "", "heal")
    else
        log.say(is_todays and now or midnight, "", "", "resume")
    end
    in_step, loading = true, nil
    stepped_at, marked_at, discovered_at = os.time(), 0, 0
end

---@param server integer
local function beat(server)
    -- Orders of the last second may still be on their way.
    local time = clock.text(server - 1)
    time = log.newest > time and log.newest:sub(1, #time) or time
    if os.time() - beaten_at >= HEARTBEAT and time > (log.good or "") then
        beaten_at = os.time()
        log.say(time, "", "", "heartbeat")
    end
end

local function tend_orders()
    local server, is_off = clock.server()
    if is_off then
        tell(settings.messages.clock)
    end
    -- With another time zone in the terminal every time would be wrong, so nothing is written.
    if not server or isConnected() ~= 1 then
        while queue[1] do
            table.sremove(queue, 1)
        end
        open_gap()
    else
        local now = clock.text(server)
        drain(now)
        orders.tend(now)
        if in_step then
            beat(server)
        else
            catch_up(now)
        end
    end
    if not log.flush() then
        tell(settings.messages.unwritable)
    end
end

local function tend_market()
    local server = clock.server()
    if not (server and in_step) then
        return
    end
    -- Parameters come a while after they are asked for.
    local is_early = os.time() - stepped_at < FIRST_MINUTES
    if os.time() - marked_at >= (is_early and 5 or MARKS) then
        if is_early or os.time() - discovered_at >= DISCOVERY then
            market.discover(tend_orders)
            discovered_at = os.time()
        end
        market.mark(clock.text(server))
        marked_at = os.time()
    end
end

local function run()
    while not stopped do
        if today ~= clock.day(0) and (today == "" or log.flush()) then
            today, told = clock.day(0), {}
            log.open()
            market.open()
            open_gap()
        end
        tend_orders()
        tend_market()
        sleep(ROUND_MS)
    end
    tend_orders()
end

function main()
    local ended_well, fault = pcall(run)
    pcall(function()
        open_gap()
        log.flush()
    end)
    if not ended_well then
        tell(tostring(fault))
    end
end
