"""`pitwatch class`: a venue for each trainee, and one screen from which an instructor runs them all.

    pitwatch class           `instructor`: the screen, which asks through `client`
    └── the class's server   `ssh` and `web` ask at the `door`, and the `room` finds each trainee a `seat`
        ├── one per seat     a demo venue, which lasts until the class ends
        └── one per login    the console, in the role trainee, which lasts as long as its connection

The exercises run in the server, so neither a trainee's nor the instructor's terminal can hold one up. Each
process is on a lifeline to the one above, as in `console.remote`.
"""
