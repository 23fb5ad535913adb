-- Moscow time, as the text of a native record. Such texts sort as their times do.

local clock = {}

local MOSCOW = 3 * 3600
local DAY = 86400
-- Seconds by which the server's clock may differ from this machine's.
local TOLERANCE = 120

---@param seconds integer since 1970, in UTC
---@return string
function clock.text(seconds)
    return os.date("!%Y-%m-%dT%H:%M:%S.000000", seconds + MOSCOW) --[[@as string]]
end

---@param time string
---@return string
function clock.date(time)
    return time:sub(1, 10)
end

---@param days integer
---@return string the date so many days from today
function clock.day(days)
    return clock.date(clock.text(os.time() + days * DAY))
end

--- The terminal gives a time that is not set as the year 1601, or as none.
---@param datetime table<string, integer>?
---@return string?
function clock.of(datetime)
    if not datetime or (datetime.year or 0) < 1990 then
        return nil
    end
    local micros = datetime.mcs or 0
    if micros == 0 then
        micros = (datetime.ms or 0) * 1000
    end
    local date = ("%04d-%02d-%02d"):format(datetime.year, datetime.month, datetime.day)
    return ("%sT%02d:%02d:%02d.%06d"):format(date, datetime.hour, datetime.min, datetime.sec, micros)
end

--- The terminal's SERVERTIME is when its table of current trades last changed. It tells the time only as it moves.
---@type string?
local last_stamp = nil
local ahead, is_off = 0, false
-- The terminal is set to show local time, which shifts the times of its rows.
local has_shifted_rows = false

---@param stamp string in Windows's own format, which may be `2:05:00 PM`
---@return integer? seconds since midnight
local function of_day(stamp)
    local hour, minute, second = stamp:match("^%s*(%d+)%D(%d+)%D(%d+)")
    if not hour then
        return nil
    end
    local half = stamp:upper():match("([AP])M")
    local hours = half and tonumber(hour) % 12 + (half == "P" and 12 or 0) or tonumber(hour)
    return math.tointeger(hours * 3600 + tonumber(minute) * 60 + tonumber(second))
end

--- The server's time. There is none while the terminal's times are far from Moscow's by this machine's clock.
---@return integer? seconds
---@return boolean is_off
function clock.server()
    local stamp = getInfoParam("SERVERTIME") or ""
    local seconds = of_day(stamp)
    if seconds and last_stamp and last_stamp ~= "" and stamp ~= last_stamp then
        ahead = (seconds - os.time() - MOSCOW + DAY // 2) % DAY - DAY // 2
        is_off = math.abs(ahead) > TOLERANCE
    end
    last_stamp = stamp
    if is_off or has_shifted_rows then
        return nil, true
    end
    return os.time() + ahead, false
end

--- Whether a new row's time shows that the terminal is in another zone. Nothing is written after that.
---@param time string
---@param is_fresh boolean the row has only just been made
---@return boolean
function clock.is_shifted(time, is_fresh)
    local now = os.time()
    has_shifted_rows = has_shifted_rows or time > clock.text(now + 3600 - TOLERANCE)
    for hours = 1, is_fresh and 12 or 0 do
        local there = now - hours * 3600
        if time > clock.text(there - TOLERANCE) and time < clock.text(there + TOLERANCE) then
            has_shifted_rows = true
        end
    end
    return has_shifted_rows
end

--- The date of the session that the terminal's prices belong to. In the evening that may be the next.
---@return string?
function clock.session()
    local day, month, year = (getInfoParam("TRADEDATE") or ""):match("^(%d%d)%.(%d%d)%.(%d%d%d%d)$")
    return day and year .. "-" .. month .. "-" .. day
end

return clock
