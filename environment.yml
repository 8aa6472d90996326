# A current QGIS from conda-forge, for working on HyperSift on any system:
#     micromamba create --file environment.yml && micromamba activate hypersift && make test
name: hypersift
channels:
  - conda-forge
dependencies:
  - qgis=3.44
  - scipy
  - pyqtgraph
  - pip
