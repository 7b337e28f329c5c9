"""`taktline orders`: a table of orders, given to a running daemon."""
