# A conda-forge environment in which tools/run, tools/grc and tools/test work as they are:
#     conda env create -f environment.yml && conda activate gr-otfs
name: gr-otfs
channels:
  - conda-forge
  - nodefaults
dependencies:
  - gnuradio >=3.10.5,<3.11
  - python >=3.10
  # Later builds of Qwt are for Qt 6, and with them each of GNU Radio's Qt 5 plots aborts.
  - qwt=6.3.0=*_0
  # To build. pybind11-abi makes conda choose a pybind11 that fits GNU Radio's.
  - c-compiler
  - cmake >=3.19
  - cxx-compiler
  - eigen
  - fftw
  - gmp
  - libboost-devel
  - libhwy >=1.0.3
  - ninja
  - pkg-config
  - pybind11
  - pybind11-abi
  - zeromq
  - zlib
  # To run.
  - distributed
  - matplotlib-base
  - pillow
  - pyqtgraph
  - pyyaml
  - pyzmq
  - scipy
  - skyfield
  - threadpoolctl
  - tqdm
  # To test, and to build the manual.
  - doxygen
  - gtest
  - hypothesis
  - pip
  - pytest
  - pytest-xdist
  - soapysdr
