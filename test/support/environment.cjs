// Jest's Node environment, with an ordinary global object. Node's default one calls into C++ for every read of a global,
// such as `Promise` or `Object`, which slows the property tests.
const vm = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');

module.exports = class extends TestEnvironment {
  constructor(...args) {
    const { createContext } = vm;
    // Jest has no setting for this.
    vm.createContext = () => createContext(vm.constants.DONT_CONTEXTIFY);
    try {
      super(...args);
    } finally {
      vm.createContext = createContext;
    }
  }
};
