class Capped:
    """Follows the price, but by at most `percent` for each sample."""

    def __init__(self, percent: int) -> None:
        self.percent = percent
        self.value: int | None = None

    def update(self, price: int) -> int:
        value = self.value or price
        most = value * self.percent // 100
        self.value = min(max(price, value - most), value + most)
        return self.value
