//! Static placement, and policies for networks.

use pyo3::prelude::*;

#[pymodule(submodule)]
pub mod placement {
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use simcache::network::{self, Demand};
    use simcache::placement::{self, Method, Placement};
    use simcache::policy::{LocalSwap, NetDuel};
    use simcache::{Item, catalog};

    use crate::catalog::Catalog;
    use crate::errors::OrRaise;
    use crate::policy::Policy;
    use crate::work::Work;

    type Column<'py, T> = Bound<'py, PyArray1<T>>;

    /// Items per node, the cost, each node's share, and the serving node and item per request.
    type Priced<'py> = (Vec<Vec<Item>>, f64, Column<'py, f64>, Column<'py, i64>, Column<'py, i64>);

    #[pyclass(frozen, module = "simcache._native.placement")]
    pub struct Network(network::Network);

    #[pymethods]
    impl Network {
        #[new]
        fn new(
            capacities: Vec<usize>,
            parents: Vec<Option<usize>>,
            hop_costs: Vec<f64>,
        ) -> PyResult<Self> {
            network::Network::new(capacities, parents, hop_costs).map(Self).or_raise()
        }
    }

    fn demand(rates: &PyReadonlyArray2<'_, f64>) -> PyResult<Demand> {
        Demand::new(rates.as_slice()?, rates.shape()[1]).or_raise()
    }

    #[pyclass(frozen, module = "simcache._native.placement")]
    pub struct Problem {
        network: network::Network,
        demand: Demand,
        catalog: std::sync::Arc<catalog::Catalog>,
        gamma: f64,
        allowed: Option<Vec<bool>>,
    }

    impl Problem {
        fn engine(&self) -> placement::Problem<'_> {
            let Self { network, demand, catalog, gamma, allowed } = self;
            placement::Problem {
                network,
                demand,
                catalog,
                gamma: *gamma,
                allowed: allowed.as_deref(),
            }
        }
    }

    #[pymethods]
    impl Problem {
        #[new]
        fn new(
            network: &Network,
            rates: PyReadonlyArray2<'_, f64>,
            catalog: &Catalog,
            gamma: f64,
            allowed: Option<PyReadonlyArray2<'_, bool>>,
        ) -> PyResult<Self> {
            Ok(Self {
                network: network.0.clone(),
                demand: demand(&rates)?,
                catalog: catalog.0.clone(),
                gamma,
                allowed: allowed.map(|flags| flags.as_array().iter().copied().collect()),
            })
        }

        fn place<'py>(
            &self,
            py: Python<'py>,
            method: &str,
            start: Option<Vec<Vec<Item>>>,
            seed: u64,
            work: &Work,
        ) -> PyResult<Priced<'py>> {
            let method = match method {
                "greedy" => Method::Greedy,
                "local-swap" => Method::LocalSwap(start.as_deref()),
                "greedy+local-swap" => Method::Cascade,
                _ => return Err(PyValueError::new_err(format!("no method is called {method:?}"))),
            };
            Ok(priced(py, work.run(py, |control| self.engine().place(method, seed, control))?))
        }

        fn price<'py>(
            &self,
            py: Python<'py>,
            items: Vec<Vec<Item>>,
            work: &Work,
        ) -> PyResult<Priced<'py>> {
            Ok(priced(py, work.run(py, |control| self.engine().price(&items, control))?))
        }

        fn lower_bound(
            &self,
            py: Python<'_>,
            hint: Option<Vec<Vec<Item>>>,
            work: &Work,
        ) -> PyResult<f64> {
            work.run(py, |control| self.engine().lower_bound(hint.as_deref(), control))
        }
    }

    fn priced(py: Python<'_>, placement: Placement) -> Priced<'_> {
        let signed = |server: &Option<(u32, Item)>| {
            server.map_or((-1, -1), |(node, item)| (i64::from(node), i64::from(item)))
        };
        let (nodes, items): (Vec<_>, Vec<_>) = placement.servers.iter().map(signed).unzip();
        let shares = placement.node_shares.into_pyarray(py);
        (placement.items, placement.cost, shares, nodes.into_pyarray(py), items.into_pyarray(py))
    }

    #[pyfunction]
    fn max_coverage<'py>(
        py: Python<'py>,
        catalog: &Catalog,
        popularity: PyReadonlyArray1<'_, f64>,
        capacity: usize,
        radius: f64,
        work: &Work,
    ) -> PyResult<(Column<'py, Item>, f64, f64)> {
        let popularity = popularity.as_slice()?;
        let best = work.run(py, |control| {
            placement::max_coverage(&catalog.0, popularity, capacity, radius, control)
        })?;
        Ok((best.items.into_pyarray(py), best.hit_ratio, best.upper_bound))
    }

    #[pyfunction]
    fn continuous<'py>(
        py: Python<'py>,
        network: &Network,
        rates: PyReadonlyArray2<'_, f64>,
        gamma: f64,
        shifted: bool,
        work: &Work,
    ) -> PyResult<(f64, Column<'py, f64>, Column<'py, f64>)> {
        let demand = demand(&rates)?;
        let best = work.run(py, |control| {
            placement::continuous_placement(&network.0, &demand, gamma, shifted, control)
        })?;
        Ok((best.cost, best.shares.into_pyarray(py), best.slots.into_pyarray(py)))
    }

    #[pyfunction]
    fn net_duel(
        network: &Network,
        gamma: f64,
        beta: f64,
        delta: Option<f64>,
        tau: Option<u64>,
    ) -> PyResult<Policy> {
        NetDuel::new(network.0.clone(), gamma, beta, delta, tau).map(Policy::new).or_raise()
    }

    #[pyfunction]
    fn local_swap(
        network: &Network,
        rates: PyReadonlyArray2<'_, f64>,
        gamma: f64,
    ) -> PyResult<Policy> {
        LocalSwap::new(network.0.clone(), demand(&rates)?, gamma).map(Policy::new).or_raise()
    }
}
