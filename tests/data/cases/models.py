"""The models of the cases that no built-in one describes."""


class Linear:
    """The previous price gets dt / period of the weight, and never more than all of it."""

    def __init__(self, period):
        self.period, self.value, self.price, self.time = period, None, 0, 0

    def update(self, price, time):
        weight = min(time - self.time, self.period)
        if self.value is None:
            self.value = price
        else:
            self.value = (self.value * (self.period - weight) + self.price * weight) // self.period
        self.price, self.time = price, time
        return self.value
