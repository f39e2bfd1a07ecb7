project:
  type: website
  output-dir: _site
  render:
    - index.qmd
    - nbs/**/*.ipynb

website:
  title: gpseq
  search: true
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
          - nbs/tutorials/flood-quantile.ipynb
          - nbs/tutorials/building-a-surrogate.ipynb
          - nbs/tutorials/choosing-a-model.ipynb
          - nbs/tutorials/your-own-regressor.ipynb
          - nbs/tutorials/random-simulators.ipynb
          - nbs/tutorials/writing-a-plugin.ipynb
      - section: Manual
        contents:
          - nbs/manual/studies.ipynb
          - nbs/manual/error-bars.ipynb
          - nbs/manual/outputs.ipynb
          - nbs/manual/campaigns.ipynb
          - nbs/manual/command-line.ipynb
          - nbs/manual/compatibility.ipynb
          - nbs/manual/plugins.ipynb
          - nbs/manual/limits.ipynb
          - nbs/manual/benchmarks.ipynb
          - nbs/manual/architecture.ipynb
      - section: Goals
        contents: nbs/goals/**
      - section: Criteria
        contents: nbs/criteria/**
      - section: Surrogates
        contents: nbs/surrogates/**
      - section: Models
        contents: nbs/models/**
      - section: Strategies
        contents: nbs/strategies/**
      - section: Study
        contents: nbs/study/**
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
      - nbs/report.ipynb
      - nbs/testing.ipynb
      - nbs/api.ipynb

format:
  html:
    theme: cosmo
    toc: true
    css: nbs/site.css
