"""Systems that are repaired and go on. `relfit.repairs` is the function, so the package has another name."""
