-- The files that kvant follows.

local files = {}

---@class Sink
---@field path string
---@field header string
---@field waiting string[] lines that are not written yet

---@param text string
---@return string
function files.cell(text)
    if text:find('[,"\r\n]') then
        return '"' .. text:gsub("[\r\n]", " "):gsub('"', '""') .. '"'
    end
    return text
end

---@param figure number
---@return string
function files.number(figure)
    return (("%.8f"):format(figure):gsub("0+$", ""):gsub("%.$", ""))
end

---@param name string from the script's folder
---@return string
function files.path(name)
    return getScriptPath() .. "/" .. name
end

---@param name string
---@param header string
---@return Sink
function files.sink(name, header)
    local sink = { path = files.path(name), header = header .. "\n", waiting = {} }
    local file = io.open(sink.path, "rb")
    if file then
        -- A power cut has left half a line. Ended as it is, it could be read as a whole one.
        if file:seek("end", -1) and file:read(1) ~= "\n" then
            sink.waiting[1] = (",cut"):rep(20)
        end
        file:close()
    end
    return sink
end

--- Writes what waits, in one piece. If that fails, it waits on.
---@param sink Sink
---@return boolean
function files.flush(sink)
    if #sink.waiting == 0 then
        return true
    end
    local file = io.open(sink.path, "ab")
    if not file then
        return false
    end
    file:setvbuf("no")
    local header = file:seek("end") == 0 and sink.header or ""
    local written = file:write(header .. table.concat(sink.waiting, "\n") .. "\n")
    if not (file:close() and written) then
        return false
    end
    sink.waiting = {}
    return true
end

--- Calls `each` with the cells of every whole line under the header.
---@param path string
---@param each fun(cells: string[])
function files.read(path, each)
    local file = io.open(path, "rb")
    if not file then
        return
    end
    local _header = file:read("L")
    for line in file:lines("L") do
        if line:sub(-1) == "\n" and not line:find(",cut\n", 1, true) then
            local cells = {}
            for cell in line:gmatch("([^,\n]*)[,\n]") do
                cells[#cells + 1] = cell
            end
            each(cells)
        end
    end
    file:close()
end

return files
