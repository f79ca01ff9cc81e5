"""Water mains: from an inventory and a failure log to a forecast per pipe."""
