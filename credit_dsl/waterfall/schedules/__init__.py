"""A deal's payment dates, coupon accruals and planned balances."""
