"""Factor copulas: names are independent once the common factors are known."""
