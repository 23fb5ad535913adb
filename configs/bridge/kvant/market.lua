-- The contracts and the marks that the desk's programs need.

local clock = require("kvant.clock")
local files = require("kvant.files")
local settings = require("kvant.settings")

local market = {
    -- Brokers list options in several classes.
    OPTION_CLASSES = { [settings.options_class] = true, OPTSPOT = true, OPTCOMDTY = true, OPTCURNCY = true },
}

-- Options that end later than so many days from now are left out, and of the rest only the nearest series and the
-- monthly ones get volatilities.
local HORIZON = 100
local NEAREST_SERIES = 4
-- At least so many options of such a series get the market's best prices.
local NEAREST_OPTIONS = 24
-- A mark that has not moved is written again after so many seconds, so that it does not seem forgotten.
local REFRESH = 1800
-- Where it does not name its session, after the first time the terminal may already show
-- today's settlement price as the previous one.
local EVENING, CLEARING = "18:45", "23:45"

---@class Security
---@field class string
---@field code string
---@field asset WantedAsset?
---@field symbol string? set once it is listed
---@field expiry string?
---@field strike number?
---@field base Security?

---@type table<string, Security> by code
local found = {}
---@type table<string, boolean>
local listed = {}
---@type table<string, { value: string, time: string, at: integer }>
local written = {}
---@type Sink, Sink
local contracts, marks

---@param security Security
---@param name string
---@return table<string, string>?
local function parameter(security, name)
    ParamRequest(security.class, security.code, name)
    local answer = getParamEx(security.class, security.code, name)
    return answer and answer.result == "1" and answer.param_image ~= "" and answer or nil
end

--- The first of these parameters that has a value. A zero is the terminal's way of having none.
---@param security Security
---@param ... string
---@return number?
local function figure(security, ...)
    for _, name in ipairs({ ... }) do
        local answer = parameter(security, name)
        local value = answer and tonumber(answer.param_value)
        if value and value ~= 0 then
            return value
        end
    end
    return nil
end

---@param class string
---@return fun(): string
local function codes(class)
    return (getClassSecurities(class) or ""):gmatch("[^,]+")
end

---@param text string
---@param start string?
---@return string what follows `start`, or nothing if it is not there
local function after(text, start)
    return start and text:sub(1, #start) == start and text:sub(#start + 1) or ""
end

---@param asset WantedAsset
---@param code string
---@param name string
---@return boolean
local function is_future_of(asset, code, name)
    local is_short = after(code, asset.prefix):find("^[FGHJKMNQUVXZ]%d$")
    return (is_short or after(name, asset.name):find("^%-%d+%.%d+$")) ~= nil
end

--- A future's short name may be its short code, with the long one as its name.
---@param info table<string, any>
---@return string
local function long_name(info)
    local name = info.name or ""
    return name:find("^%w+%-%d+%.%d+$") and name or info.short_name or ""
end

---@param code string
---@param named table<string, string>? the class that an option names for it, as it may also be in one with no prices
---@return Security?
local function locate(code, named)
    if not found[code] then
        local classes = { named and named.param_image or "", settings.futures_class, getClassesList() }
        for class in table.concat(classes, ","):gmatch("[^,]+") do
            if not found[code] and getSecurityInfo(class, code) then
                found[code] = { class = class, code = code }
            end
        end
    end
    return found[code]
end

---@param security Security
---@param symbol string
---@param kind string
---@param info table<string, any>
local function list(security, symbol, kind, info)
    security.symbol = symbol
    if not listed[symbol] then
        listed[symbol] = true
        contracts.waiting[#contracts.waiting + 1] = table.concat({
            files.cell(symbol),
            files.cell(security.asset.name),
            kind,
            security.expiry,
            files.number(info.min_price_step),
            security.strike and files.number(security.strike) or "",
            security.base and files.cell(security.base.code) or "",
            symbol ~= security.code and files.cell(security.code) or "",
            "",
        }, ",")
    end
end

--- Its terms may take a while to come after they are asked for.
---@param option Security
---@param info table<string, any>
local function list_option(option, info)
    local asset = assert(option.asset)
    local base = parameter(option, "OPTIONBASE")
    local kind = parameter(option, "OPTIONTYPE")
    local strike = parameter(option, "STRIKE")
    local base_class = parameter(option, "OPTIONBASECLASS")
    if not (base and kind and strike) then
        return
    end
    local code = base.param_image
    local is_spot = code == asset.name or code == asset.name .. "_TOM"
    local future = getSecurityInfo(settings.futures_class, code)
    local word = ({ c = "call", p = "put" })[kind.param_image:sub(1, 1):lower()]
    -- Options on another asset's future may share the letters of their codes with these.
    if word and (is_spot or (future and after(long_name(future), asset.name):find("^%-%d"))) then
        option.strike = tonumber(strike.param_value)
        option.base = locate(code, base_class) or { class = "", code = code }
        list(option, option.code, word, info)
    end
end

---@param class string
---@param code string
local function look_at(class, code)
    local info = getSecurityInfo(class, code)
    if not info or (info.mat_date or 0) < 19900101 or (info.min_price_step or 0) <= 0 then
        return
    end
    local expiry = ("%d"):format(info.mat_date):gsub("(....)(..)(..)", "%1-%2-%3")
    local name = long_name(info)
    for _, asset in ipairs(settings.assets) do
        local security = { class = class, code = code, asset = asset, expiry = expiry }
        if class == settings.futures_class and not asset.is_option and is_future_of(asset, code, name) then
            found[code] = security
            list(security, after(name, asset.name):find("^%-%d+%.%d+$") and name or code, "future", info)
        elseif market.OPTION_CLASSES[class] and asset.is_option and expiry <= clock.day(HORIZON) then
            if after(code, asset.prefix):find("^[%d-]") or after(name, asset.name):find("^[P-]%d") then
                found[code] = security
                list_option(security, info)
            end
        end
    end
end

---@param now string
---@param code string
---@param field string
---@param value number?
local function mark(now, code, field, value)
    local session = field == "previous_settlement" and clock.session() or nil
    local key = code .. " " .. field .. " " .. (session or "")
    local last = written[key]
    local is_todays = last and clock.date(last.time) == clock.date(now)
    local is_daily = field == "previous_settlement" or field == "face_value"
    local text = value and files.number(value)
    if not text or (is_todays and last.value == text and (is_daily or os.time() - last.at < REFRESH)) then
        return
    end
    if field == "previous_settlement" and not session and now:sub(12) >= (is_todays and EVENING or CLEARING) then
        return
    end
    written[key] = { value = text, time = now, at = os.time() }
    local time = is_daily and (session or clock.date(now)) .. "T00:00:00" or now
    marks.waiting[#marks.waiting + 1] = table.concat({ time, files.cell(code), field, text }, ",")
end

---@param security Security
---@return number?
local function settlement(security)
    return figure(security, "PREVSETTLEPRICE", "PREVLEGALCLOSEPR", "PREVPRICE")
end

--- The market's best prices. A side that has had one and has none now is written as zero.
---@param now string
---@param security Security
local function mark_best(now, security)
    for _, side in ipairs({ "bid", "offer" }) do
        local field = "market_" .. side
        local had_one = written[security.code .. " " .. field .. " "] ~= nil
        mark(now, security.code, field, figure(security, side:upper()) or (had_one and 0 or nil))
    end
end

--- The volatilities and the best prices of the strikes around the one that is nearest to the underlying.
---@param now string
---@param series Security[]
local function mark_series(now, series)
    local base = assert(series[1].base)
    local centre = settlement(base) or figure(base, "LAST")
    if not centre then
        return
    end
    table.sort(series, function(a, b)
        return math.abs(a.strike - centre) < math.abs(b.strike - centre)
    end)
    for _, option in ipairs(table.move(series, 1, series[1].asset.options, 1, {})) do
        local percent = figure(option, "VOLATILITY")
        mark(now, option.code, "iv", percent and percent / 100)
    end
    for _, option in ipairs(table.move(series, 1, math.max(series[1].asset.options, NEAREST_OPTIONS), 1, {})) do
        mark_best(now, option)
    end
end

function market.open()
    found, listed = {}, {}
    contracts = files.sink("../instruments/quik.csv", settings.contracts_header)
    marks = files.sink("marks.csv", "time,symbol,field,value")
    files.read(contracts.path, function(cells)
        listed[cells[1]] = true
    end)
    local last = ""
    files.read(marks.path, function(cells)
        last = cells[3] ~= "previous_settlement" and clock.date(cells[1]) or last
    end)
    if last ~= "" and last < clock.day(0) and files.flush(marks) then
        os.rename(marks.path, files.path("marks-" .. last .. ".csv"))
    end
end

--- Lists the contracts that are new. `pause` is called now and then, as there are tens of thousands to look at.
---@param pause fun()
function market.discover(pause)
    local count = 0
    local classes = { settings.futures_class }
    for class in pairs(market.OPTION_CLASSES) do
        classes[#classes + 1] = class
    end
    for _, class in ipairs(classes) do
        for code in codes(class) do
            if not (found[code] and found[code].symbol) then
                look_at(class, code)
            end
            count = count + 1
            if count % 1000 == 0 then
                pause()
            end
        end
    end
    files.flush(contracts)
end

---@param now string
function market.mark(now)
    ---@type table<WantedAsset, table<string, Security[]>>
    local chains = {}
    for code, security in pairs(found) do
        local asset = security.asset
        if asset and security.symbol and security.expiry >= clock.date(now) then
            mark(now, code, "previous_settlement", figure(security, "PREVSETTLEPRICE"))
            if security.base then
                mark(now, security.base.code, "previous_settlement", settlement(security.base))
                mark(now, security.base.code, "price", figure(security.base, "LAST"))
                chains[asset] = chains[asset] or {}
                chains[asset][security.expiry] = chains[asset][security.expiry] or {}
                table.insert(chains[asset][security.expiry], security)
            else
                mark_best(now, security)
            end
        end
    end
    for _, chain in pairs(chains) do
        for expiry, series in pairs(chain) do
            local nearer = 0
            for other in pairs(chain) do
                nearer = nearer + (other < expiry and 1 or 0)
            end
            if nearer < NEAREST_SERIES or (expiry:sub(9) >= "15" and expiry:sub(9) <= "21") then
                mark_series(now, series)
            end
        end
    end
    for _, bond in ipairs(settings.bonds) do
        local info = getSecurityInfo(bond.class, bond.code)
        if info and (info.face_unit == "SUR" or info.face_unit == "RUB") and info.face_value > 0 then
            mark(now, bond.code, "face_value", info.face_value)
        end
    end
    files.flush(marks)
end

return market
