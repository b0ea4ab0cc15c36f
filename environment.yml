# For conda users: conda env create -f environment.yml, then pip install --no-deps -e .
# A test keeps this in step with pyproject.toml. Pip adds what conda-forge does not have.
name: extomo
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.14
  - arviz-stats>=0.8
  - charset-normalizer>=3.4
  - contourpy>=1.2
  - ezdxf>=1.3
  - filelock>=3.30
  - jinja2>=3.1
  - jsonschema>=4.20
  - markdown-it-py>=3.0
  - matplotlib-base>=3.11
  - netcdf4>=1.7
  - numba>=0.62
  - numpy>=2.0.1
  - obspy>=1.4.1
  - openpyxl>=3.1
  - pandas>=2.2
  - platformdirs>=4.0
  - pydantic>=2.9
  - pyproj>=3.6
  - pyyaml>=6.0
  - scipy>=1.14
  - shapely>=2.0
  - tabulate>=0.9
  - threadpoolctl>=3.5
  - tifffile>=2024.8.30
  - tqdm>=4.66
  - xarray>=2025.1
  - pip
  - pip:
      - snakemake>=9.10,<10
      - snakemake-executor-plugin-slurm>=2.0.3
      - typst>=0.14
