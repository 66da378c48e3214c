"""One module a command. Each parses and prints; the work lives elsewhere."""
