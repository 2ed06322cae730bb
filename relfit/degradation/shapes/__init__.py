"""Fit shapes of drift as nonlinear mixed models, check them, and derive lives from them.

The files, in the order of the work: `catalogue` lists the shapes; `matrix` lays out the readings; `problem`,
`mixed` and `variances` fit one shape; `search` fits them all; `checks` and `verdicts` decide which the
readings allow; `centring` corrects a bias; `parameters` and `posterior` give the uncertainty; `population`
and `own_paths` give the life of the lot and of one specimen.

Terms used throughout. A *read-out* is one occasion on which the specimens at one stress were measured. An
*amplitude* is the change that a term of the shape makes by the end of the test, and a *bend* is a parameter
inside a term. *Common* parameters are the fixed effects, and a specimen's *effects* are its random effects.
An *offset* is an error that all readings of a read-out share. The *walk* is a Wiener process added to each
specimen's curve. *In units of the drift* means divided by `ReadingMatrix.scale`.
"""
