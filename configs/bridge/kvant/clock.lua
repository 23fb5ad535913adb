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

--- The server's time. There is none while that is unknown, or is far from Moscow's by this machine's clock.
---@return integer? seconds
---@return boolean is_off
function clock.server()
    local hour, minute, second = (getInfoParam("SERVERTIME") or ""):match("^(%d+)%D(%d+)%D(%d+)$")
    if not hour then
        return nil, false
    end
    local now = os.time()
    local of_day = tonumber(hour) * 3600 + tonumber(minute) * 60 + tonumber(second)
    local ahead = (of_day - now - MOSCOW + DAY // 2) % DAY - DAY // 2
    if math.abs(ahead) > TOLERANCE then
        return nil, true
    end
    return now + ahead, false
end

return clock
