"""The harmonic hidden Markov model of Huang et al. 2018, J. R. Soc. Interface 15: 20170885."""
