"""What to see in each figure of the report. Numbers and verdicts are computed elsewhere."""

CAPTIONS = {
    "fig1": "The filter sees the plant's input and its noisy output, and adapts to the difference.",
    "fig2": "Both scores fall back towards zero, so a large error has little pull. "
    "Geman-McClure's does so smoothly, with one setting in place of three.",
    "fig3": "Each simulated curve should level off at its two predictions, which are marked on "
    "the left edge and run behind it.",
    "fig4": "Compare GM with the RLS of equal λ, which the inset enlarges where they are close. "
    "The RLS with the smaller λ shows how much a difference in λ does alone.",
    "fig6": "Impulses keep throwing RLS back, while the three robust filters settle. The inset "
    "shows the order of those that end close together.",
    "table2": "Each row has our simulation, the two predictions and the paper's two numbers. "
    "On the right, see which of the paper's lies nearer to which of ours.",
    "table3": "A smaller σ settles lower but later. The paper's numbers follow our curve, but for "
    "the one at σ = 0.3.",
    "table3_dispersion": "With γ read as the text defines it, the noise is stronger and our curve "
    "lies above all of the paper's numbers.",
    "table3_db": "Five of the paper's numbers lie on the curve for λ = 0.99, and the sixth on that "
    "for 0.995.",
    "fig4_lambda": "The wide gap is to the RLS with the smaller λ. The inset shows what is left "
    "at equal λ.",
    "fig6_lambda": "GM is the same curve in both panels. See where RLpN ends relative to it.",
    "baselines": "The level is GM's. Where a baseline lies above it, GM settles lower.",
    "stable_theory": "Dotted lines are predictions, and should lie on the simulated ones.",
    "learning_curves": "Each dotted prediction should follow its simulation, from the start and "
    "after the plant's gain is halved.",
    "auto_sigma": "With no tuning, the automatic σ converges quickly and settles near the fixed "
    "one, in both noises.",
    "tracking": "After the jump, see how long each filter takes the new plant for outliers.",
    "tradeoff": "Each line is one algorithm as λ varies. Lower left is better.",
    "matched": "All that can reach the floor end on it, so the curve furthest to the left is the "
    "quickest. The axis of time is logarithmic.",
    "echo": "Without a robust weight, NLMS is thrown back by every impulse. With one, projection "
    "undoes the input's colour and converges first.",
    "drift": "The more the plant drifts, the smaller is the best λ. Dotted lines are predictions.",
    "sigma_lambda": "Two lists in a config make this grid. A larger λ lowers the floor at every σ.",
}
