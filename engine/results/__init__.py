"""What the API returns, and communities as users give them."""
