# From the root of the repository: docker build -f deploy/Dockerfile -t graphkin .
FROM python:3.11-slim AS build
COPY . /source
# Both servers use RDKit: a coordinator for molecules that come as text, and a shard for the SMILES that it holds.
RUN python -m venv /opt/graphkin \
    && /opt/graphkin/bin/pip install --no-cache-dir -c /source/constraints.txt "/source[chem,postgres]"

# Compiled code suits every processor of one level: on x86-64, those with AVX2, from about 2013 on.
FROM python:3.11-slim AS for-amd64
ARG CPU=x86-64-v3
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES=""
FROM python:3.11-slim AS for-arm64
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU NUMBA_CPU_FEATURES=""

FROM for-${TARGETARCH}
COPY --from=build /opt/graphkin /opt/graphkin
RUN useradd --uid 10001 --home-dir /var/lib/graphkin --create-home graphkin \
    && install -d -o graphkin /opt/graphkin/kernels
ENV PATH=/opt/graphkin/bin:$PATH GRAPHKIN_KERNEL_CACHE=/opt/graphkin/kernels
USER 10001
RUN graphkin compile
WORKDIR /var/lib/graphkin
CMD ["graphkin", "--help"]
