"""What every layer uses: errors, units, formatting, tables of flows and atomic writes."""
