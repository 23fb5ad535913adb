-- A stand-in for the QUIK terminal, after the QLua manual: lua terminal.lua SCRIPT_FOLDER DAY_FILE
--
-- The day file gives `securities`, `events` in the order of their times, and the time to `start` and `stop` at. Time is
-- simulated: it moves only in sleep(), which is also where the callbacks run. As the real terminal does, it repeats
-- trades, shows an order as active around its withdrawal, loads its tables bit by bit after a connection, and gives a
-- parameter only a while after it was asked for.

local folder, day = arg[1], dofile(arg[2])
local now = day.start * 1000000
local next_event, connected, in_callback = 1, true, false
local server = { orders = {}, trades = {} }
local shown = { orders = {}, trades = {} }
local by_number, stale, requested, later = {}, {}, {}, {}

local function datetime(micros)
    local time = os.date("!*t", micros // 1000000 + (day.row_zone or 3) * 3600)
    time.mcs, time.ms = micros % 1000000, micros % 1000000 // 1000
    return time
end

local NEVER = { year = 1601, month = 1, day = 1, hour = 0, min = 0, sec = 0, mcs = 0, ms = 0 }

local function copy(row, changes)
    local new = {}
    for _, source in ipairs({ row, changes or {} }) do
        for key, value in pairs(source) do
            new[key] = value
        end
    end
    return new
end

local function call(name, row)
    if _G[name] then
        in_callback = true
        _G[name](row)
        in_callback = false
    end
end

local function outside_callbacks(work)
    return function(...)
        assert(not in_callback, "a callback holds up the terminal")
        return work(...)
    end
end

local function is_loaded()
    return connected and #shown.orders == #server.orders and #shown.trades == #server.trades
end

local function show_order(row, index)
    if connected and index <= #shown.orders then
        shown.orders[index] = copy(row)
        call("OnOrder", copy(row))
    else
        stale[index] = true
    end
end

local happen = {}

function happen.add(event)
    local row = copy(event.row, { datetime = datetime(event.time), withdraw_datetime = NEVER, balance = event.row.qty })
    local was_loaded = is_loaded()
    server.orders[#server.orders + 1] = row
    by_number[row.order_num] = #server.orders
    if was_loaded then
        shown.orders[#server.orders] = row
        show_order(row, #server.orders)
        show_order(row, #server.orders)
    end
end

function happen.cancel(event)
    local index = by_number[event.row.order_num]
    local row = server.orders[index]
    if row and row.flags & 1 ~= 0 then
        local active = copy(row)
        show_order(active, index)
        row.flags = row.flags & ~1 | 2
        row.withdraw_datetime = event.untimed and NEVER or datetime(event.time)
        show_order(row, index)
        later[#later + 1] = { "OnOrder", active }
    end
end

-- An order's fields change under its own number.
function happen.revise(event)
    local index = by_number[event.row.order_num]
    local revision = (server.orders[index].revision_number or 0) + 1
    server.orders[index] = copy(copy(server.orders[index], event.row), { revision_number = revision })
    show_order(server.orders[index], index)
end

function happen.fill(event)
    local index = by_number[event.row.order_num]
    local order = server.orders[index]
    local trade = copy(event.row, { datetime = datetime(event.time), canceled_datetime = NEVER })
    local was_loaded = is_loaded()
    order.balance = order.balance - trade.qty
    order.flags = order.balance > 0 and order.flags or order.flags & ~1
    show_order(order, index)
    if not event.hidden then
        server.trades[#server.trades + 1] = trade
    end
    if was_loaded and not event.hidden then
        shown.trades[#server.trades] = trade
        call("OnTrade", copy(trade, { exchange_comission = 0, clearing_comission = 0, liquidity_indicator = 0 }))
        later[#later + 1] = { "OnTrade", trade }
        later[#later + 1] = { "OnTrade", trade }
    end
end

function happen.disconnect()
    connected = false
    call("OnDisconnected")
end

function happen.connect()
    connected = true
    call("OnConnected", true)
    call("OnConnected", false)
end

-- A new session: the tables are emptied, but a trade of the last one comes again.
function happen.clean_up()
    later[#later + 1] = #server.trades > 0 and { "OnTrade", server.trades[1] } or nil
    server, shown, by_number, stale = { orders = {}, trades = {} }, { orders = {}, trades = {} }, {}, {}
    call("OnCleanUp")
end

function happen.parameter(event)
    day.securities[event.code].parameters[event.name] = event.value
end

local function load_tables()
    for name, callback in pairs({ orders = "OnOrder", trades = "OnTrade" }) do
        for index = #shown[name] + 1, math.min(#server[name], #shown[name] + 500) do
            shown[name][index] = copy(server[name][index])
            call(callback, copy(server[name][index]))
        end
    end
    for index in pairs(stale) do
        if index <= #shown.orders then
            stale[index] = nil
            show_order(server.orders[index], index)
        end
    end
end

local function pass_time()
    local repeats = later
    later = {}
    for _, repeated in ipairs(connected and repeats or {}) do
        call(repeated[1], copy(repeated[2]))
    end
    while day.events[next_event] and day.events[next_event].time <= now do
        happen[day.events[next_event].kind](day.events[next_event])
        next_event = next_event + 1
    end
    if connected then
        load_tables()
    end
end

os.time = function()
    return now // 1000000
end
table.sinsert, table.sremove = table.insert, table.remove

-- Where nothing happens the clock runs faster, so that a day takes seconds.
sleep = outside_callbacks(function(milliseconds)
    local due = day.events[next_event] and day.events[next_event].time or math.maxinteger
    local is_busy = #later > 0 or (connected and not is_loaded())
    now = math.max(now + milliseconds * 1000, is_busy and 0 or math.min(due, now + day.stride * 1000000))
    pass_time()
    if now >= day.stop * 1000000 then
        if day.killed then
            os.exit(0)
        end
        call("OnStop", 1)
    end
end)

function getScriptPath()
    return folder
end

function isConnected()
    return connected and 1 or 0
end

function message(text)
    print(text)
end

function getInfoParam(name)
    if name == "TRADEDATE" then
        return os.date("!%d.%m.%Y", os.time() + 3 * 3600)
    end
    assert(name == "SERVERTIME")
    -- It is the last update of the table of current trades, in Windows's own format.
    local updated = day.quiet_market and day.start - 9000 or os.time()
    return connected and os.date("!%I:%M:%S %p", updated + (day.zone or 3) * 3600) or ""
end

getNumberOf = outside_callbacks(function(name)
    return #shown[name]
end)

getItem = outside_callbacks(function(name, index)
    return shown[name][index + 1] and copy(shown[name][index + 1])
end)

function getClassesList()
    return "CNGD,TQOB,CETS,SPBOPT,OPTCOMDTY,SPBFUT,"
end

function getClassSecurities(class)
    local codes = {}
    for code, security in pairs(day.securities) do
        codes[#codes + 1] = security.class_code == class and code .. "," or nil
    end
    return table.concat(codes)
end

getSecurityInfo = outside_callbacks(function(class, code)
    local security = day.securities[code]
    if security and class == "CNGD" and security.class_code == "CETS" then
        return copy(security, { class_code = class, parameters = {} })
    end
    return security and security.class_code == class and security or nil
end)

function ParamRequest(_, code, name)
    requested[code .. name] = requested[code .. name] or now
    return true
end

getParamEx = outside_callbacks(function(class, code, name)
    local security = getSecurityInfo(class, code)
    local value = security and (requested[code .. name] or now) < now and security.parameters[name]
    if type(value) == "number" then
        local image = ("%.2f"):format(value):gsub("%.", ",")
        return { result = "1", param_type = "1", param_value = ("%.6f"):format(value), param_image = image }
    end
    return { result = value and "1" or "0", param_type = "3", param_value = "0.000000", param_image = value or "" }
end)

pass_time()
while connected and not is_loaded() do
    load_tables()
end
dofile(folder .. "/kvant.lua")
main()
