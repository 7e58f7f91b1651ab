"""Merton's jump-diffusion as a model: a function of (rng, n) and the keys in merton.toml."""

import math

import mcpoisson as mc


def call(
    rng: mc.Stream,
    n: int,
    spot: float,
    strike: float,
    years: float,
    interest: float,
    volatility: float,
    jump_rate: float,
    jump_mean: float,
    jump_sigma: float,
) -> dict:
    # The drift makes up for the jumps, so that the discounted share is a martingale.
    compensator = jump_rate * math.expm1(jump_mean + jump_sigma**2 / 2)
    drift = (interest - compensator - volatility**2 / 2) * years
    diffusion = rng.normal(drift, volatility * math.sqrt(years), n)
    jumps = mc.compound(
        rng, jump_rate * years, lambda rng, size: rng.normal(jump_mean, jump_sigma, size), n
    )
    final = spot * rng.xp.exp(diffusion + jumps)
    payoff = rng.xp.maximum(final - strike, 0.0)
    price = math.exp(-interest * years) * payoff
    # The final price moves with the payoff, and its mean is known: a control variate.
    controlled = mc.Controlled(price, final, spot * math.exp(interest * years))
    return {"price": price, "exercised": final > strike, "controlled_price": controlled}
