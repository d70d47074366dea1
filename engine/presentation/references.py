"""Works that more than one model or analysis cites. One that a single file cites is kept there."""

from engine.presentation.method import Reference

BAKSHI_CAO_CHEN = Reference(
    "Bakshi, G.; Cao, C.; Chen, Z.",
    1997,
    "Empirical performance of alternative option pricing models",
    "Journal of Finance",
    "52(5), 2003–2049",
)
BAKSHI_KAPADIA_MADAN = Reference(
    "Bakshi, G.; Kapadia, N.; Madan, D.",
    2003,
    "Stock return characteristics, skew laws, and the differential pricing of individual equity "
    "options",
    "Review of Financial Studies",
    "16(1), 101–143",
)
BLACK = Reference(
    "Black, F.",
    1976,
    "The pricing of commodity contracts",
    "Journal of Financial Economics",
    "3(1–2), 167–179",
)
BLACK_SCHOLES = Reference(
    "Black, F.; Scholes, M.",
    1973,
    "The pricing of options and corporate liabilities",
    "Journal of Political Economy",
    "81(3), 637–654",
)
BOLLERSLEV = Reference(
    "Bollerslev, T.",
    1986,
    "Generalized autoregressive conditional heteroskedasticity",
    "Journal of Econometrics",
    "31(3), 307–327",
)
COX_ROSS = Reference(
    "Cox, J. C.; Ross, S. A.",
    1976,
    "The valuation of options for alternative stochastic processes",
    "Journal of Financial Economics",
    "3(1–2), 145–166",
)
DIEBOLD_MARIANO = Reference(
    "Diebold, F. X.; Mariano, R. S.",
    1995,
    "Comparing predictive accuracy",
    "Journal of Business & Economic Statistics",
    "13(3), 253–263",
)
GATHERAL_JACQUIER = Reference(
    "Gatheral, J.; Jacquier, A.",
    2014,
    "Arbitrage-free SVI volatility surfaces",
    "Quantitative Finance",
    "14(1), 59–71",
)
HANSEN_LUNDE_NASON = Reference(
    "Hansen, P. R.; Lunde, A.; Nason, J. M.",
    2011,
    "The model confidence set",
    "Econometrica",
    "79(2), 453–497",
)
HESTON = Reference(
    "Heston, S. L.",
    1993,
    "A closed-form solution for options with stochastic volatility with applications to bond and "
    "currency options",
    "Review of Financial Studies",
    "6(2), 327–343",
)
HESTON_NANDI = Reference(
    "Heston, S. L.; Nandi, S.",
    2000,
    "A closed-form GARCH option valuation model",
    "Review of Financial Studies",
    "13(3), 585–625",
)
JIANG_TIAN = Reference(
    "Jiang, G. J.; Tian, Y. S.",
    2005,
    "The model-free implied volatility and its information content",
    "Review of Financial Studies",
    "18(4), 1305–1342",
)
LAZARUS = Reference(
    "Lazarus, E.; Lewis, D. J.; Stock, J. H.; Watson, M. W.",
    2018,
    "HAR inference: Recommendations for practice",
    "Journal of Business & Economic Statistics",
    "36(4), 541–559",
)
MERTON = Reference(
    "Merton, R. C.",
    1976,
    "Option pricing when underlying stock returns are discontinuous",
    "Journal of Financial Economics",
    "3(1–2), 125–144",
)
NEWEY_WEST = Reference(
    "Newey, W. K.; West, K. D.",
    1987,
    "A simple, positive semi-definite, heteroskedasticity and autocorrelation consistent "
    "covariance matrix",
    "Econometrica",
    "55(3), 703–708",
)
SRIPLUNG = Reference(
    "Sriplung, K.",
    1993,
    "Mispricing in the Black-Scholes model: An exploratory analysis",
    detail="Doctoral dissertation, Iowa State University, Ames",
)
