//! Adds gates to the config files of MCP clients, and takes them out again.
