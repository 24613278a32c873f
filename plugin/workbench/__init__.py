"""The dock and the map tools. All of it imports without scipy; only a computation needs that."""
