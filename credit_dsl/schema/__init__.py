"""How a product declares its terms and measures. The checker and the front ends read only this."""
