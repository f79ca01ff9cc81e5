# The deployments of `wearline serve`, for your own Prefect server and a process work pool.
# Workers need Wearline installed, and the workspace at the same absolute path.
#
#   export WEARLINE_WORKSPACE=/srv/wearline/roads WEARLINE_WORK_POOL=wearline
#   prefect deploy --all --prefect-file deployments/prefect.yaml
#
# The schedules are the defaults of [schedule] in wearline.toml; here, this file sets them.
# For a second workspace, copy it and change the four names.
name: wearline

definitions:
  every_deployment: &every_deployment
    tags: [wearline]
    parameters:
      workspace: "{{ $WEARLINE_WORKSPACE }}"
    work_pool:
      name: "{{ $WEARLINE_WORK_POOL }}"
      job_variables:
        env:
          PYTHONSAFEPATH: "1"
          DO_NOT_TRACK: "1"
    # Runs of different deployments take turns through the workspace's own lock.
    concurrency_limit: 1

# The code is installed, so there is nothing to fetch. Flows start in a folder that holds no Python file.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $WEARLINE_WORKSPACE }}/store"

deployments:
  - <<: *every_deployment
    name: yearly
    entrypoint: flows.unattended.yearly_flow
    schedules:
      - cron: "0 6 1 10 *"
        timezone: Europe/Paris

  - <<: *every_deployment
    name: sweep
    entrypoint: flows.unattended.sweep_flow
    schedules:
      - interval: 900

  - <<: *every_deployment
    name: refit
    entrypoint: flows.unattended.operator_refit_flow

  - <<: *every_deployment
    name: deliver
    entrypoint: flows.unattended.delivery_flow
    schedules:
      - interval: 3600
    triggers:
      - type: event
        expect: [wearline.run.published]
        match:
          prefect.resource.id: wearline.workspace.*
