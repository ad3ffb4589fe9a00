"""The sentences that explain the exchange's decisions, built once for each policy."""


class Reasons:
    def __init__(self, rules: dict[str, str]) -> None:
        self.rules = rules
