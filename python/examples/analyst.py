"""Trains a battery on generated prices, backtests it, and asks for its next bid."""

import numpy as np
import pandas as pd

import cistern

# For real prices: prices = cistern.read("prices.csv", time_zone="America/New_York")
hours = pd.date_range("2024-01-01", periods=120 * 24, freq="h", tz="America/New_York")
noise = pd.Series(np.random.default_rng(1).normal(0, 30, len(hours)), hours).ewm(alpha=0.3).mean()
prices = 45 + 20 * np.sin((hours.hour.to_numpy() - 12) * np.pi / 12) + noise

battery = cistern.Battery(energy_mwh=2, power_mw=1, wear_per_mwh=10)
policy = cistern.train(prices[hours < "2024-04-01"], battery, rules="nyiso")
result = cistern.backtest(policy, prices[hours >= "2024-04-01"])
print(result)
print(cistern.bid(policy, prices, level_mwh=1))
result.plot().figure.savefig("profit.png")
