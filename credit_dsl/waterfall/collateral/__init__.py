"""Projects the cash flows of loans and pools."""
