---@meta
-- The types of what the terminal provides, for the type checker.

---@type fun(class: string): string?
getClassSecurities = nil
---@type fun(): string
getClassesList = nil
---@type fun(name: string): string?
getInfoParam = nil
---@type fun(name: string, index: integer): Row?
getItem = nil
---@type fun(name: string): integer
getNumberOf = nil
---@type fun(class: string, code: string, name: string): table<string, string>?
getParamEx = nil
---@type fun(): string
getScriptPath = nil
---@type fun(class: string, code: string): table<string, any>?
getSecurityInfo = nil
---@type fun(): integer
isConnected = nil
---@type fun(text: string, icon: integer)
message = nil
---@type fun(class: string, code: string, name: string): boolean
ParamRequest = nil
---@type fun(milliseconds: integer)
sleep = nil
---@type fun(list: table, item: any)
table.sinsert = nil
---@type fun(list: table, index: integer): any
table.sremove = nil
