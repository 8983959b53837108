"""Cash deals: notes, fees, accounts, tests, events and the rules of a waterfall."""
