format: jb-book
root: book/index
parts:
  - caption: Independent draws
    numbered: 2
    chapters:
      - file: book/01-monte-carlo
      - file: book/02-inverse-cdf
      - file: book/03-gaussians
      - file: book/04-rejection
      - file: book/05-adaptive-rejection
      - file: book/06-importance
      - file: book/07-variance-reduction
  - caption: Markov chains
    numbered: 2
    chapters:
      - file: book/08-metropolis-hastings
      - file: book/09-convergence
      - file: book/10-gibbs
      - file: book/11-slice
      - file: book/12-hamiltonian
      - file: book/13-reversible-jump
  - caption: Sequential Monte Carlo
    numbered: 2
    chapters:
      - file: book/14-particle-filters
      - file: book/15-better-filters
  - caption: Testing
    numbered: 2
    chapters:
      - file: book/16-testing
  - caption: Reference
    chapters:
      - file: book/notation
      - file: book/which-method
      - file: book/api/index
        sections:
          - file: book/api/direct
          - file: book/api/estimate
          - file: book/api/mcmc
          - file: book/api/smc
          - file: book/api/verify
          - file: book/api/models
          - file: book/api/plots
          - file: book/api/mclab
      - file: book/bibliography
