-- The shape of the desk's settings. `kvant bridge quik` puts the desk's own in their place.

---@class WantedAsset
---@field name string
---@field prefix string? the letters that its short codes start with
---@field is_option boolean
---@field options integer how many options of a series need a volatility

---@class Settings
---@field accounts table<string, boolean>
---@field assets WantedAsset[]
---@field bonds { class: string, code: string }[]
---@field futures_class string
---@field options_class string
---@field contracts_header string
---@field messages { clock: string, unwritable: string, old_terminal: string }
local settings = {}

return settings
