"""The methods as tools on tables and typed text, shared by the command line and Processing."""
