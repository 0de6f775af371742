format: 1
plant: "sprung mass"
objective: "hinf"
method: "auto"
status: "converged"
value: 0.34284075851048607
evidence: "proved"
lower_bound: 0.3428361356078082
met: true
reason: null
dt: null
time_unit: "min"
feedback: "positive"
controller:
  A:
    - [-0.6834221684491493]
  B:
    - [-0.7440348264645765]
  C:
    - [-1.1683350554716605]
  D:
    - [-10.434017924780795]
pid: null
closed_loop:
  stable: true
  abscissa: -0.5484161724717485
  poles:
    - [-0.5484161724717485, 0.12979873772925496]
    - [-0.5484161724717485, -0.12979873772925496]
    - [-6.71483961421619, 0.0]
  hinf: 0.34284075851048607
  peak_frequency: 1.376306403098683
  h2: null
  evidence: "measured"
certificate:
  lemma: "bounded_real"
  bound: 0.34318359926899655
  P:
    - [9.688132053830103, 0.9223937225333656, 0.6184853738657086]
    - [0.9223937225333656, 4.95554367347901, 0.3755716241961644]
    - [0.6184853738657086, 0.3755716241961644, 1.7783277330551335]
goals:
  - name: "hinf zw"
    hard: false
    value: 0.34284075851048607
    max: null
    min: null
    met: null
    plant: 1
    w: 1.376306403098683
    measure:
      kind: "hinf"
      maps:
        - map: "zw"
    certificates:
      - lemma: "bounded_real"
        bound: 0.34318359926899655
        P:
          - [9.688132053830103, 0.9223937225333656, 0.6184853738657086]
          - [0.9223937225333656, 4.95554367347901, 0.3755716241961644]
          - [0.6184853738657086, 0.3755716241961644, 1.7783277330551335]
plants:
  - name: "sprung mass"
    parameters: {}
    pade: null
    closed_loop:
      stable: true
      abscissa: -0.5484161724717485
      poles:
        - [-0.5484161724717485, 0.12979873772925496]
        - [-0.5484161724717485, -0.12979873772925496]
        - [-6.71483961421619, 0.0]
      hinf: 0.34284075851048607
      peak_frequency: 1.376306403098683
      h2: null
      evidence: "measured"
warnings: []
seed: 0
iterations: 31
evaluations: 125
history: [0.34319406184311274, 0.3430562807714125, 0.34288942331203975, 0.34287233121864613, 0.3428483850089692, 0.34284099499462345, 0.34284076366992644, 0.3428407579972342]
seconds: 0.002658203
