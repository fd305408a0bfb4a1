"""What the state holds of the market: the books, resting interest, listed series and trades."""
