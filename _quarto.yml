project:
  type: website
  output-dir: _site
  post-render: nbs/offline_formulas.py
  render:
    - index.qmd
    - nbs/**/*.ipynb

website:
  title: gpseq
  search: true
  page-navigation: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - text: Start
        href: index.qmd
      - section: Tutorials
        contents:
          - nbs/tutorials/first-optimisation.ipynb
          - nbs/tutorials/one-set-of-runs.ipynb
          - nbs/tutorials/formulation.ipynb
          - nbs/tutorials/choosing-a-criterion.ipynb
          - nbs/tutorials/many-inputs.ipynb
          - nbs/tutorials/pareto-front.ipynb
          - nbs/tutorials/worst-case.ipynb
          - nbs/tutorials/failure-probability.ipynb
          - nbs/tutorials/reliable-design.ipynb
          - nbs/tutorials/flood-quantile.ipynb
          - nbs/tutorials/mean-output.ipynb
          - nbs/tutorials/building-a-surrogate.ipynb
          - nbs/tutorials/calibration.ipynb
          - nbs/tutorials/coarse-and-fine.ipynb
          - nbs/tutorials/gradients.ipynb
          - nbs/tutorials/choosing-a-model.ipynb
          - nbs/tutorials/your-own-regressor.ipynb
          - nbs/tutorials/random-simulators.ipynb
          - nbs/tutorials/writing-a-plugin.ipynb
      - section: Manual
        contents:
          - nbs/manual/studies.ipynb
          - nbs/manual/error-bars.ipynb
          - nbs/manual/reports.ipynb
          - nbs/manual/outputs.ipynb
          - nbs/manual/reliability.ipynb
          - nbs/manual/calibration.ipynb
          - nbs/manual/cheaper-runs.ipynb
          - nbs/manual/campaigns.ipynb
          - nbs/manual/command-line.ipynb
          - nbs/manual/compatibility.ipynb
          - nbs/manual/plugins.ipynb
          - nbs/manual/reference.ipynb
          - nbs/manual/limits.ipynb
          - nbs/manual/benchmarks.ipynb
          - nbs/manual/architecture.ipynb
      - section: The ideas
        contents:
          - nbs/guide/kriging.ipynb
          - nbs/guide/uncertainty-reduction.ipynb
          - nbs/guide/sources.ipynb
          - nbs/lookahead.ipynb
          - nbs/criteria/integral.ipynb
      - section: Kriging in depth
        contents:
          - nbs/surrogates/kriging.ipynb
          - nbs/surrogates/kernels.ipynb
          - nbs/surrogates/trends.ipynb
          - nbs/surrogates/posterior.ipynb
          - nbs/surrogates/likelihood.ipynb
          - nbs/surrogates/estimation.ipynb
          - nbs/surrogates/priors.ipynb
          - nbs/surrogates/replicates.ipynb
          - nbs/surrogates/paths.ipynb
          - nbs/surrogates/bayesian.ipynb
          - nbs/surrogates/heteroscedastic.ipynb
          - nbs/surrogates/intrinsic.ipynb
          - nbs/surrogates/additive.ipynb
          - nbs/surrogates/censored.ipynb
      - section: Optimisation
        contents:
          - nbs/goals/minimize.ipynb
          - nbs/criteria/improvement.ipynb
          - nbs/criteria/multipoint.ipynb
          - nbs/criteria/noisy.ipynb
          - nbs/criteria/student.ipynb
          - nbs/goals/optimum_law.ipynb
          - nbs/criteria/entropy.ipynb
          - nbs/criteria/integrated.ipynb
          - nbs/strategies/greedy.ipynb
          - nbs/strategies/search.ipynb
          - nbs/strategies/adaptive.ipynb
          - nbs/criteria/composite.ipynb
          - nbs/strategies/composite.ipynb
          - nbs/strategies/scatter.ipynb
          - nbs/strategies/categories.ipynb
          - nbs/strategies/split.ipynb
      - section: Constraints and fronts
        contents:
          - nbs/goals/pareto.ipynb
          - nbs/criteria/hypervolume.ipynb
          - nbs/criteria/margins.ipynb
          - nbs/goals/constraints.ipynb
          - nbs/criteria/dominance.ipynb
          - nbs/criteria/sms.ipynb
          - nbs/strategies/gaps.ipynb
      - section: Worst cases and tolerances
        contents:
          - nbs/goals/profile.ipynb
          - nbs/criteria/profile.ipynb
          - nbs/goals/robust.ipynb
          - nbs/goals/perturbations.ipynb
      - section: Failure and quantiles
        contents:
          - nbs/goals/failure.ipynb
          - nbs/criteria/contour.ipynb
          - nbs/criteria/excursion.ipynb
          - nbs/goals/sampling.ipynb
          - nbs/goals/failure_law.ipynb
          - nbs/strategies/scouting.ipynb
          - nbs/strategies/subset.ipynb
          - nbs/goals/quantile.ipynb
          - nbs/criteria/quantile.ipynb
      - section: Design for reliability
        contents:
          - nbs/goals/systems.ipynb
          - nbs/goals/sensitivity.ipynb
          - nbs/goals/reliability.ipynb
          - nbs/goals/reliable.ipynb
          - nbs/goals/tolerances.ipynb
          - nbs/goals/sizing.ipynb
          - nbs/goals/reliable_design.ipynb
      - section: Accurate models
        contents:
          - nbs/goals/approximate.ipynb
          - nbs/criteria/variance.ipynb
          - nbs/goals/sobol.ipynb
          - nbs/goals/influence.ipynb
          - nbs/surrogates/regressors.ipynb
          - nbs/surrogates/universal.ipynb
          - nbs/criteria/universal.ipynb
          - nbs/surrogates/ensemble.ipynb
          - nbs/surrogates/pps.ipynb
          - nbs/surrogates/selection.ipynb
      - section: Curves and calibration
        contents:
          - nbs/surrogates/modes.ipynb
          - nbs/surrogates/scores.ipynb
          - nbs/goals/calibrate.ipynb
          - nbs/models/misfit.ipynb
          - nbs/goals/fitting.ipynb
          - nbs/criteria/eivar.ipynb
          - nbs/strategies/fit_first.ipynb
          - nbs/models/discrepancy.ipynb
          - nbs/goals/diagnoses.ipynb
          - nbs/goals/calibration.ipynb
      - section: Coarse runs, gradients and means
        contents:
          - nbs/surrogates/functionals.ipynb
          - nbs/surrogates/aids.ipynb
          - nbs/surrogates/levels.ipynb
          - nbs/surrogates/joint.ipynb
          - nbs/surrogates/vetting.ipynb
          - nbs/strategies/fidelity.ipynb
          - nbs/goals/expectation.ipynb
          - nbs/criteria/mean.ipynb
      - section: Random simulators
        contents:
          - nbs/goals/statistic.ipynb
          - nbs/surrogates/logistic/slgp.ipynb
          - nbs/surrogates/logistic/basis.ipynb
          - nbs/surrogates/logistic/inference.ipynb
          - nbs/surrogates/logistic/evidence.ipynb
          - nbs/surrogates/logistic/centre.ipynb
          - nbs/criteria/density.ipynb
      - section: Honest error bars
        contents:
          - nbs/models/committee.ipynb
          - nbs/models/members.ipynb
          - nbs/models/opinions.ipynb
          - nbs/models/reshaping.ipynb
          - nbs/models/readings.ipynb
          - nbs/models/noise.ipynb
          - nbs/models/scales.ipynb
          - nbs/models/success.ipynb
          - nbs/models/choice.ipynb
          - nbs/models/turning.ipynb
      - section: Inside the library
        contents:
          - section: Model layer
            contents:
              - nbs/models/building.ipynb
              - nbs/models/coordinates.ipynb
              - nbs/models/gradients.ipynb
              - nbs/models/judgement.ipynb
              - nbs/models/layer.ipynb
              - nbs/models/portable.ipynb
              - nbs/models/predictor.ipynb
              - nbs/models/recorded.ipynb
              - nbs/models/saving.ipynb
              - nbs/models/unfolding.ipynb
              - nbs/models/views.ipynb
          - section: Study
            contents: nbs/study/**
          - section: Report
            contents: nbs/report/**
          - section: Running simulators
            contents: nbs/running/**
          - section: Core
            contents: nbs/core/**
          - section: Numerics
            contents: nbs/numerics/**
          - section: Plots
            contents: nbs/plots/**
          - section: Tables
            contents: nbs/tables/**
          - section: Problems
            contents: nbs/problems/**
          - section: Commands
            contents: nbs/cli/**
          - nbs/step.ipynb
          - nbs/answering.ipynb
          - nbs/goals/views.ipynb
          - nbs/goals/composition.ipynb
          - nbs/criteria/logarithms.ipynb
          - nbs/surrogates/slope_checks.ipynb
          - nbs/surrogates/index.ipynb
          - nbs/testing.ipynb
          - nbs/lessons.ipynb
          - nbs/api.ipynb

format:
  html:
    theme: default
    toc: true
    css: nbs/site.css
