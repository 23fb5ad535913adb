std = "lua53"
max_line_length = 120
globals = { "main", "OnOrder", "OnTrade", "OnDisconnected", "OnCleanUp", "OnStop" }
ignore = { "211/_.*" }
-- All that the bridge may ask of the terminal. sendTransaction is not among it.
read_globals = {
    "getClassSecurities", "getClassesList", "getInfoParam", "getItem", "getNumberOf", "getParamEx", "getScriptPath",
    "getSecurityInfo", "isConnected", "message", "ParamRequest", "sleep",
    table = { fields = { "sinsert", "sremove" } },
}
-- The stand-in is the terminal, and so defines these.
files["tests/quik"] = { allow_defined_top = true, new_read_globals = { "OnConnected" }, globals = { "os", "table" }, ignore = { "131" } }
exclude_files = { "**/*.meta.lua" }
