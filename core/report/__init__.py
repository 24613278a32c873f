"""The HTML report: a page shell, tables, a plan of the network and charts."""
