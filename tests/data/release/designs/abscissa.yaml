format: 1
plant: "lag"
objective: "abscissa"
method: "centers"
status: "converged"
value: 0.6374615061559636
evidence: "proved"
lower_bound: null
met: true
reason: null
dt: 0.1
time_unit: "s"
feedback: "positive"
controller:
  A: []
  B: []
  C: []
  D:
    - [-2.0]
pid: null
closed_loop:
  stable: true
  abscissa: 0.6374615061559636
  spectral_radius: 0.6374615061559636
  poles:
    - [0.6374615061559636, 0.0]
  hinf: 0.5590169943749475
  peak_frequency: 0.0
  h2: null
  evidence: "measured"
certificate:
  lemma: "lyapunov"
  bound: 0.6378240446498077
  P:
    - [879.9139626017807]
goals:
  - name: "poles abscissa"
    hard: false
    value: 0.6374615061559636
    max: null
    min: null
    met: null
    plant: 1
    w: null
    measure:
      kind: "abscissa"
    certificates:
      - lemma: "lyapunov"
        bound: 0.6378240446498077
        P:
          - [879.9139626017807]
plants:
  - name: "lag"
    parameters: {}
    pade: null
    closed_loop:
      stable: true
      abscissa: 0.6374615061559636
      spectral_radius: 0.6374615061559636
      poles:
        - [0.6374615061559636, 0.0]
      hinf: 0.5590169943749475
      peak_frequency: 0.0
      h2: null
      evidence: "measured"
warnings: ["an entry of the gain is at its bound of 2: the optimum may lie at a larger or an infinite gain"]
seed: 0
iterations: 23
evaluations: 71
history: [0.8187307530780058, 0.8187307530780058, 0.8187307530779818, 0.6424578181038489, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636, 0.6374615061559636]
seconds: 0.011866252
