//! The edit rule in front of any MCP or HTTP tool.
