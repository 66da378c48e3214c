"""Turns a stock Debian system into a controller. Standard library only: it runs before numpy is installed."""
