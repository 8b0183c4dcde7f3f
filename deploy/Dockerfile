# From the root of the repository: docker build -f deploy/Dockerfile -t graphkin .
FROM python:3.11-slim AS build
COPY . /source
# Both servers use RDKit: a coordinator for molecules that come as text, and a shard for the SMILES that it holds.
RUN python -m venv /opt/graphkin \
    && /opt/graphkin/bin/pip install --no-cache-dir -c /source/constraints.txt "/source[chem,postgres]"

FROM python:3.11-slim
COPY --from=build /opt/graphkin /opt/graphkin
RUN useradd --uid 10001 --home-dir /var/lib/graphkin --create-home graphkin
# Kernels are compiled for the CPU that runs them, so that happens at a shard's first start, and not here.
ENV PATH=/opt/graphkin/bin:$PATH GRAPHKIN_KERNEL_CACHE=/var/lib/graphkin/kernels
USER 10001
WORKDIR /var/lib/graphkin
CMD ["graphkin", "--help"]
