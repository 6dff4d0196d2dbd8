# The image of ../Dockerfile, from programs compiled on the host. It is a file of
# its own because the classic builder runs stages that the target does not need.
#
#   deploy/stage.sh && docker build -f deploy/prebuilt.Dockerfile -t fewpass bin/image

FROM scratch
COPY fixed/ /
COPY --chown=65532:65532 writable/ /
ENV PATH=/bin
USER 65532:65532
CMD ["coordinator", "--help"]
